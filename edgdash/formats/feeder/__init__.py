"""Line and load tables, as papers print them: in CSV, in a workbook or in a MATLAB script."""
