"""Where traced paths come from: Sionna RT, or a DeepMIMO scenario. Both serve one interface."""
