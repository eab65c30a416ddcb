"""What files hold, found without reading them whole."""
