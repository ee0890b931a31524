from pricing_app.cli import main

main()
