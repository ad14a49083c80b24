"""What is minimised: datafits, penalties, centring and scaling, and rows."""
