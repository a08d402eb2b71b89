"""What the core knows of jobs, stations and vehicles."""
