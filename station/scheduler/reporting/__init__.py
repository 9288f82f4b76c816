"""Jobs that tell the outside world: uploads, alerts, Modbus and exports."""
