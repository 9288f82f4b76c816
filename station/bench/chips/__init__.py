"""The sensors' chips at register level, each with the errors of its datasheet."""
