<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="deliver">
  <BehaviorTree ID="deliver" _description="Carry the load to a place and set it down. If it is lost on the way, go home and fail.">
    <Sequence>
      <Script code="planned := false"/>
      <PlanRetreat workspace="{workspace}" grasp="{grasp}" path="{removal}" _skipIf="!draw_out"/>
      <Parallel name="plan the delivery on the way out" _skipIf="!draw_out">
        <MoveArm name="draw it out" path="{removal}"/>
        <ForceSuccess>
          <Sequence _onSuccess="planned := true">
            <BuildOctree workspace="{workspace}" route="{to}"/>
            <PlanDelivery workspace="{workspace}" place="{to}" grasp="{grasp}" upright="{upright}" packing="{packing}"
                          lay_down="{lay_down}" after="{removal}"
                          placement="{placement}" transit="{transit}" lowering="{lowering}"/>
          </Sequence>
        </ForceSuccess>
      </Parallel>
      <BuildOctree workspace="{workspace}" route="{to}" _skipIf="draw_out"/>
      <RetryOn name="until the way is free" num_attempts="6" codes="path_blocked">
        <Sequence>
          <SubTree ID="confirm-load" workspace="{workspace}"/>
          <PlanDelivery workspace="{workspace}" place="{to}" grasp="{grasp}" upright="{upright}" packing="{packing}"
                        lay_down="{lay_down}" _skipIf="planned"
                        placement="{placement}" transit="{transit}" lowering="{lowering}"/>
          <Script code="planned := false"/>
          <MoveWatching name="carry" workspace="{workspace}" path="{transit}" arrived="{arrived}"
                        followed="{followed}"/>
          <Sequence name="stopped short" _skipIf="arrived">
            <SubTree ID="capture" name="wait for the camera" glance="true"/>
            <Fallback>
              <PlanBackUp workspace="{workspace}" followed="{followed}" path="{back}"/>
              <PlanRetreat workspace="{workspace}" path="{back}"/>
            </Fallback>
            <MoveArm name="back up" path="{back}"/>
            <Fail code="path_blocked" message="the way was not seen to be free, so the arm stopped"/>
          </Sequence>
        </Sequence>
      </RetryOn>
      <SubTree ID="confirm-load" workspace="{workspace}"/>
      <MoveUntilContact name="lower" path="{lowering}"/>
      <ReleaseObject workspace="{workspace}" grasp="{placement}"/>
      <SubTree ID="retreat" workspace="{workspace}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="deliver">
      <inout_port name="workspace"/>
      <input_port name="grasp">how the load was picked</input_port>
      <input_port name="to" type="std::string" default="tray">a place</input_port>
      <input_port name="upright" type="bool" default="false">keep the load from tilting</input_port>
      <input_port name="packing" type="std::string" default="middle">middle, apart or rows</input_port>
      <input_port name="lay_down" type="bool" default="false">turn the load to lie still</input_port>
      <input_port name="draw_out" type="bool" default="false">first draw the load out, which pick has left undone</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
