<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="survey-bin">
  <BehaviorTree ID="survey-bin" _description="Move the arm out of sight, and take the elevation map.">
    <Sequence>
      <ForgetPlace/>
      <SubTree ID="return-home"/>
      <SubTree ID="take-snapshot" glance="false" view="{view}"/>
      <RegisterView view="{view}"/>
      <AdjustCalibration/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="survey-bin">
    </SubTree>
  </TreeNodesModel>
</root>
