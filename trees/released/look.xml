<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="look">
  <BehaviorTree ID="look" _description="Take one view, and add it and its planes to the workspace model.">
    <Sequence>
      <PlanView workspace="{workspace}" viewpoint="{viewpoint}" path="{path}" _skipIf="there"/>
      <MoveArm path="{path}" _skipIf="there"/>
      <SubTree ID="capture" view="{view}"/>
      <Fallback name="depth">
        <CameraGivesDepth/>
        <SubTree ID="sidestep" workspace="{workspace}" view="{view}"/>
      </Fallback>
      <RegisterView workspace="{workspace}" view="{view}"/>
      <ExtractPlanes workspace="{workspace}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="look">
      <inout_port name="workspace"/>
      <input_port name="viewpoint"/>
      <input_port name="there" type="bool" default="false">the camera is at the viewpoint already</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
