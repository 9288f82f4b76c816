"""The read-only Modbus server, and its register map."""
