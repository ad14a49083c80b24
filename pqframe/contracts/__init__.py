"""What each kind of part must and may offer, and the hooks that supply parts."""
