from plantsched.app.cli import main

main()
