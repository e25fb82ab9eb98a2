"""What is measured: for each kind of work, its inputs, its call, the check of its answer and its sizes."""
