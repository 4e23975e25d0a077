<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="pick-one">
  <BehaviorTree ID="pick-one" _description="Pick a part, and weigh it. If two have come up, put them back and fail.">
    <Sequence>
      <ReadWeight newtons="{empty}"/>
      <SubTree ID="pick" _autoremap="true"/>
      <ReadWeight newtons="{loaded}"/>
      <TryCatch>
        <Sequence>
          <CheckGrasp workspace="{workspace}"/>
          <CheckSinglePart workspace="{workspace}" empty="{empty}" loaded="{loaded}" lightest="{lightest}"/>
        </Sequence>
        <Sequence name="put it back">
          <PlanPutBack workspace="{workspace}" followed="{removal}" path="{path}"/>
          <MoveUntilContact path="{path}"/>
          <ReleaseObject workspace="{workspace}" grasp="{grasp}"/>
          <SubTree ID="retreat" workspace="{workspace}"/>
        </Sequence>
      </TryCatch>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="pick-one">
      <inout_port name="workspace"/>
      <inout_port name="lightest"/>
      <input_port name="target"/>
      <input_port name="grasp"/>
      <input_port name="transit"/>
      <input_port name="insertion"/>
    </SubTree>
  </TreeNodesModel>
</root>
