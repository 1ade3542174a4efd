<STLFormula>
  <Formula><ContinuousAtomicProperty place="tank" value="4"/></Formula>
</STLFormula>
