<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="choose-grasp">
  <BehaviorTree ID="choose-grasp" _description="Try the access directions by priority until one is free and within reach.">
    <Sequence>
      <RankAccessDirections target="{target}" detours="{detours}" choosy="{choosy}" vertical="{vertical}"
                            directions="{directions}"/>
      <TryEachItem name="next access direction" items="{directions}" item="{direction}" code_if_empty="no_access">
        <Sequence>
          <TestObjectVisibility workspace="{workspace}" target="{target}" direction="{direction}" snug="{snug}"
                                hopeful="{hopeful}"/>
          <TestGripperVisibility workspace="{workspace}" target="{target}" direction="{direction}" grasps="{grasps}"
                                 hopeful="{hopeful}"/>
          <PlanPick workspace="{workspace}" target="{target}" grasps="{grasps}" after="{after}" plain="{hopeful}"
                    grasp="{grasp}" transit="{transit}" insertion="{insertion}"/>
        </Sequence>
      </TryEachItem>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="choose-grasp">
      <input_port name="workspace"/>
      <input_port name="target"/>
      <input_port name="detours" type="bool" default="false">try the removals in two legs instead</input_port>
      <input_port name="snug" type="bool" default="false">let the target slide along its neighbours</input_port>
      <input_port name="vertical" type="bool" default="false">only from straight above</input_port>
      <input_port name="choosy" type="bool" default="false">only the better grasps of an unknown object</input_port>
      <input_port name="hopeful" type="bool" default="false">take unseen space as free; then follow only the transit</input_port>
      <input_port name="after" default="">plan from the end of this path, which the arm may still be following</input_port>
      <output_port name="grasp"/>
      <output_port name="transit"/>
      <output_port name="insertion"/>
    </SubTree>
  </TreeNodesModel>
</root>
