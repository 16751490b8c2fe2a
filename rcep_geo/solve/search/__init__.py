"""Find good routes by moving traffic to cheaper ones."""
