from benchmarks.plexe import main

if __name__ == "__main__":
    main()
