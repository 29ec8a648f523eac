"""Where and for how long a job runs."""
