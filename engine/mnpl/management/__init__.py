"""What a manager asks of a fitted stock: its status, its recovery and a limit on deaths."""
