<?xml version="1.0" encoding="UTF-8"?>
<description xmlns="http://openoffice.org/extensions/description/2006">
  <identifier value="org.reserving.Calc"/>
  <display-name><name lang="en">Reserving</name></display-name>
</description>
