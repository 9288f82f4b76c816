"""The first boot of an installed station, under qemu: `make first-boot`."""
