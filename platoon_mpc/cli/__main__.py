from platoon_mpc.cli import main

main()
