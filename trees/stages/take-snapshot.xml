<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="take-snapshot">
  <BehaviorTree ID="take-snapshot" _description="Take a view from where the camera is, without adding it to the workspace.">
    <RecoverOn name="take a frame, or end the run" codes="camera_lost">
      <RecoverOn name="until a frame comes" codes="camera_lost" number_of_retries="8">
        <CaptureView glance="{glance}" features="false" view="{view}"/>
        <Sleep name="wait for the camera" msec="500"/>
      </RecoverOn>
      <Abort name="the camera is dead" code="camera_lost" message="the camera has given no frame for 4 s"/>
    </RecoverOn>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="take-snapshot">
      <input_port name="glance" type="bool" default="true">quickly, at half size</input_port>
      <output_port name="view"/>
    </SubTree>
  </TreeNodesModel>
</root>
