from giveway._cli.main import main

main()
