<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="take-view">
  <BehaviorTree ID="take-view" _description="Take the camera to a viewpoint, and register what it sees into the workspace.">
    <Sequence>
      <TryCatch name="find a path to the viewpoint">
        <PlanView viewpoint="{viewpoint}" path="{path}"/>
        <RememberView viewpoint="{viewpoint}"/>
      </TryCatch>
      <SubTree ID="move-freely" name="move the camera" path="{path}"/>
      <RecoverOn name="take a frame, or end the run" codes="camera_lost">
        <RecoverOn name="until a frame comes" codes="camera_lost" number_of_retries="8">
          <Sequence>
            <TakeFrame frame="{frame}"/>
            <Fallback name="get depth">
              <CameraGivesDepth/>
              <Sequence name="step aside for a second frame">
                <PlanSidestep path="{path}"/>
                <MoveArm name="step aside" path="{path}"/>
                <TakeFrame frame="{beside}"/>
              </Sequence>
            </Fallback>
          </Sequence>
          <Sleep name="wait for the camera" msec="500"/>
        </RecoverOn>
        <Abort name="the camera is dead" code="camera_lost" message="the camera has given no frame for 4 s"/>
      </RecoverOn>
      <InBackground name="model the view while the arm moves on">
        <Sequence>
          <MeasureFrame frame="{frame}" beside="{beside}" features="{features}" view="{view}"/>
          <RegisterView view="{view}" viewpoint="{viewpoint}"/>
          <AdjustCalibration/>
          <ExtractPlanes/>
          <CheckKnownObjects/>
          <BuildOctree/>
        </Sequence>
      </InBackground>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="take-view">
      <input_port name="viewpoint"/>
      <input_port name="features" type="bool" default="true">find SIFT features, which takes as long as the depth</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
