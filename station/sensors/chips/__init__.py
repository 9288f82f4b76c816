"""One small driver for each sensor chip or device, most of them over Adafruit's."""
