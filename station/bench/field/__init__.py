"""What stands under the sky: the sun, the weather, the dirt and the two modules."""
