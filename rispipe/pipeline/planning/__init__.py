"""What a study needs: its jobs, their files and their resources."""
