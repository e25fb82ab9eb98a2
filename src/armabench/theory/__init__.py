"""The other results of the paper: the asymptotics of Section 6, and numerical checks of its statements."""
