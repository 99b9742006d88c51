function mpc = valley
% An invented 33 kV network for edgdash's manual: a ring with three spurs and 24 MW of load.
% The grid supplies bus 1 at 1.03 p.u., and a gas engine stands at bus 8.

mpc.version = '2';
mpc.baseMVA = 100;

% Loads are in MW and MVAr. Type 3 is the slack bus, 2 a generator bus and 1 a load bus.
% bus  type    Pd    Qd  Gs  Bs  area    Vm  Va  baseKV  zone  Vmax  Vmin
mpc.bus = [
    1     3   0.0   0.0   0   0     1  1.03   0      33     1  1.03  1.03;
    2     1   3.0   1.0   0   0     1  1.00   0      33     1  1.05  0.95;
    3     1   2.5   0.8   0   0     1  1.00   0      33     1  1.05  0.95;
    4     1   2.0   0.7   0   0     1  1.00   0      33     1  1.05  0.95;
    5     1   2.2   0.7   0   0     1  1.00   0      33     1  1.05  0.95;
    6     1   1.8   0.6   0   0     1  1.00   0      33     1  1.05  0.95;
    7     1   3.0   1.0   0   0     1  1.00   0      33     1  1.05  0.95;
    8     2   2.5   0.8   0   0     1  1.00   0      33     1  1.05  0.95;
    9     1   1.5   0.5   0   0     1  1.00   0      33     1  1.05  0.95;
   10     1   2.0   0.6   0   0     1  1.00   0      33     1  1.05  0.95;
   11     1   1.5   0.5   0   0     1  1.00   0      33     1  1.05  0.95;
   12     1   2.0   0.7   0   0     1  1.00   0      33     1  1.05  0.95;
];

% bus  Pg  Qg  Qmax  Qmin    Vg  mBase  status  Pmax  Pmin
mpc.gen = [
    1  22   0    20   -20  1.03    100       1    40     0;
    8   2   0     4    -2 1.015    100       1     8     1;
];

% Impedances are in p.u. and ratings in MVA.
% from    to     r      x  b  rateA  rateB  rateC  ratio  angle  status  angmin  angmax
mpc.branch = [
     1     2  0.06  0.105  0     25      0      0      0      0       1    -360     360;
     2     3  0.06  0.105  0     20      0      0      0      0       1    -360     360;
     3     4  0.08  0.140  0     15      0      0      0      0       1    -360     360;
     4     5  0.08  0.140  0     10      0      0      0      0       1    -360     360;
     5     6  0.10  0.175  0     10      0      0      0      0       1    -360     360;
     1     7  0.08  0.140  0     25      0      0      0      0       1    -360     360;
     7     8  0.08  0.140  0     20      0      0      0      0       1    -360     360;
     8     9  0.08  0.140  0     15      0      0      0      0       1    -360     360;
     9     4  0.10  0.175  0     10      0      0      0      0       1    -360     360;
     9    10  0.08  0.140  0     10      0      0      0      0       1    -360     360;
    10    11  0.08  0.140  0     10      0      0      0      0       1    -360     360;
     3    12  0.12  0.210  0     10      0      0      0      0       1    -360     360;
];

% Each unit costs a*P^2 + b*P + c in $/h, with P in MW.
% model  startup  shutdown  n    a   b   c
mpc.gencost = [
      2        0         0  3    0  60   0;
      2        0         0  3  1.5  58  20;
];
