from fir2hdl.cli import main

main()
