"""What the user describes: bearings, shafts and gears, and the config that holds them."""
