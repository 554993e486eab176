from partita_server.cli.main import main

main()
