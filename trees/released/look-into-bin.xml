<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="look-into-bin">
  <BehaviorTree ID="look-into-bin" _description="Move the arm out of sight, and take the elevation map and an image under each light.">
    <Sequence>
      <SubTree ID="go-home" workspace="{workspace}"/>
      <ForgetPlace workspace="{workspace}"/>
      <SubTree ID="capture" features="false" view="{view}"/>
      <RegisterView workspace="{workspace}" view="{view}"/>
      <RetryUntilSuccessful name="until frames come" num_attempts="8">
        <TryCatch>
          <CaptureShading shading="{shading}"/>
          <Sleep msec="500"/>
        </TryCatch>
      </RetryUntilSuccessful>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="look-into-bin">
      <inout_port name="workspace"/>
      <output_port name="shading"/>
    </SubTree>
  </TreeNodesModel>
</root>
