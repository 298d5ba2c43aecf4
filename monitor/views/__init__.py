"""What people look at: the dashboard, the ward view and the report."""
