from jaxfatigue.cli import main

main()
