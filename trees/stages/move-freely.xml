<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="move-freely">
  <BehaviorTree ID="move-freely" _description="Follow a free path as an elastic strip, which bends around anything new. If it will not, plan another.">
    <RecoverOn name="unless it meets something" codes="contact">
      <RecoverOn name="until it is there" codes="path_blocked" number_of_retries="3">
        <MoveFreely name="move" path="{path}" obstacles="{obstacles}" followed="{followed}"/>
        <Sequence name="back up, and go round">
          <NoteObstacles obstacles="{obstacles}"/>
          <PlanBackUp followed="{followed}" path="{back}"/>
          <MoveArm name="back up" path="{back}"/>
          <PlanDetour path="{path}"/>
        </Sequence>
      </RecoverOn>
      <Sequence name="the model is wrong, and nobody knows where">
        <PlanRetrace way_in="{followed}" path="{back}"/>
        <MoveArm name="go back the way it came" path="{back}"/>
        <Abort name="end the run" code="contact" message="the arm met something where its way should have been free"/>
      </Sequence>
    </RecoverOn>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="move-freely">
      <inout_port name="path"/>
    </SubTree>
  </TreeNodesModel>
</root>
