<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="survey-bin">
  <BehaviorTree ID="survey-bin" _description="Move the arm out of sight, and take the elevation map and an image under each light.">
    <Sequence>
      <ForgetPlace/>
      <SubTree ID="return-home"/>
      <SubTree ID="take-snapshot" glance="false" view="{view}"/>
      <RegisterView view="{view}"/>
      <AdjustCalibration/>
      <RecoverOn name="until frames come" codes="camera_lost" number_of_retries="7">
        <CaptureShading shading="{shading}"/>
        <Sleep name="wait for the camera" msec="500"/>
      </RecoverOn>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="survey-bin">
      <output_port name="shading"/>
    </SubTree>
  </TreeNodesModel>
</root>
