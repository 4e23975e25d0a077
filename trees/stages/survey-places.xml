<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="survey-places">
  <BehaviorTree ID="survey-places" _description="Look over each place, unless nothing can have changed there since the last look.">
    <Sequence>
      <InBackground name="load the library while the arm moves">
        <PrepareRecognition objects="{objects}"/>
      </InBackground>
      <ChooseSurveys places="{places}" side="{side}" viewpoints="{viewpoints}"/>
      <ForEachItem name="each place that needs a look" items="{viewpoints}" item="{viewpoint}">
        <RecoverOn name="look over it" codes="no_path">
          <SubTree ID="take-view" viewpoint="{viewpoint}" features="{features}"/>
          <SubTree ID="withdraw-gripper" name="back out of a narrow spot first"/>
        </RecoverOn>
      </ForEachItem>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="survey-places">
      <input_port name="places" default="">names, separated by ;. With none, the cell's default place</input_port>
      <input_port name="side" type="std::string" default="near">or far, to see behind what stands there</input_port>
      <input_port name="features" type="bool" default="true">false if nothing there is to be recognised by texture</input_port>
      <input_port name="objects" default="">those that will be sought first, to load on the way. By default all</input_port>
      <MetadataFields><Metadata group="Asking the scene" codes="no_path;door_shut"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
