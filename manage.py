#!/usr/bin/env python
from takuso.cli import main

if __name__ == "__main__":
    main()
