<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="capture">
  <BehaviorTree ID="capture" _description="Take a view. Wait out a camera that drops frames; end the run if it stays silent.">
    <Fallback>
      <RetryUntilSuccessful name="until a frame comes" num_attempts="8">
        <TryCatch>
          <CaptureView glance="{glance}" features="{features}" view="{view}"/>
          <Sleep msec="500"/>
        </TryCatch>
      </RetryUntilSuccessful>
      <Abort code="camera_lost" message="the camera has given no frame for 4 s"/>
    </Fallback>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="capture">
      <input_port name="glance" type="bool" default="false">quickly, at half size and with no features</input_port>
      <input_port name="features" type="bool" default="true">find SIFT features</input_port>
      <output_port name="view"/>
    </SubTree>
  </TreeNodesModel>
</root>
