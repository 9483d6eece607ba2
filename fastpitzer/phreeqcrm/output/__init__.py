"""SELECTED_OUTPUT and USER_PUNCH, computed from our own step."""
