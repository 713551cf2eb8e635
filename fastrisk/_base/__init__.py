"""What every layer uses: argument checks, results, random streams, threads and executors."""
