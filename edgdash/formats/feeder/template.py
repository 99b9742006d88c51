"""A small feeder as line and load tables, for users to overwrite with their own."""

TEMPLATE_CSV = """\
Base kV,11
Source bus,1

Lines
From,To,R (ohm),X (ohm),Ampacity (A),Status
1,2,0.484,0.363,300,closed
2,3,0.847,0.605,300,closed
3,4,1.089,0.726,200,closed
4,5,0.968,0.605,200,closed
3,6,1.21,0.847,200,closed
5,6,1.5,1.1,,open

Loads
Bus,P (kW),Q (kVAr)
2,400,200
3,600,300
4,300,150
5,800,400
6,500,250
"""
