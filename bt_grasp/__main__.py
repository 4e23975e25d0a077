from bt_grasp.cli.main import main

main()
