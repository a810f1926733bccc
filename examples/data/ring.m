function mpc = ring
%RING  A made-up grid of six buses, with a phase shifter and a series capacitor.

mpc.version = '2';
mpc.baseMVA = 100;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	220	1	1.1	0.9;
	2	2	20	5	0	0	1	1	0	220	1	1.1	0.9;
	3	1	110	30	0	0	1	1	0	220	1	1.1	0.9;
	4	1	70	20	2	0	1	1	0	220	1	1.1	0.9;
	5	1	0	0	0	0	1	1	0	220	1	1.1	0.9;
	6	1	38	10	0	0	1	1	0	110	1	1.1	0.9;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	150	0	100	-100	1	100	1	300	0;
	2	90	0	100	-100	1	100	1	150	0;
	4	40	0	100	-100	1	100	0	60	0;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0.01	0.10	0	120	0	0	0	0	1	-360	360;
	2	3	0.01	0.08	0	150	0	0	0	0	1	-360	360;
	3	4	0.01	0.12	0	100	0	0	1	-2	1	-360	360;
	4	1	0.01	0.10	0	160	0	0	0	0	1	-360	360;
	1	5	0.02	0.25	0	110	0	0	0	0	1	-360	360;
	5	3	0	-0.10	0	110	0	0	0	0	1	-360	360;
	2	4	0.02	0.20	0	80	0	0	0	0	0	-360	360;
	4	6	0	0.15	0	50	0	0	0.98	0	1	-360	360;
];
