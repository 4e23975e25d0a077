<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="find-object">
  <BehaviorTree ID="find-object" _description="Look over the destination and the source, and search until the object is recognised.">
    <Sequence>
      <Script code="_found := false; _tried := false"/>
      <Fallback>
        <SubTree ID="spot-on-the-way" _skipIf="destination == ''" object="{object}" place="{place}"
                 destination="{destination}" workspace="{workspace}" found="{_found}" target="{target}"
                 _onSuccess="_tried := true" _onFailure="_found := false"/>
        <SubTree ID="survey" place="{place}" destination="{destination}" workspace="{workspace}"/>
      </Fallback>
      <CatchUp workspace="{workspace}" _skipIf="_found &amp;&amp; defer"/>
      <Fallback name="search" _skipIf="_found">
        <SubTree ID="identify" _autoremap="true" _skipIf="_tried"/>
        <Sequence>
          <BuildOctree workspace="{workspace}"/>
          <ChooseSearchViews workspace="{workspace}" place="{place}" viewpoints="{viewpoints}"/>
          <TryEachItem name="try another viewpoint" items="{viewpoints}" item="{viewpoint}">
            <Sequence>
              <SubTree ID="look" workspace="{workspace}" viewpoint="{viewpoint}"/>
              <TryCatch>
                <SubTree ID="identify" _autoremap="true"/>
                <BuildOctree workspace="{workspace}"/>
              </TryCatch>
            </Sequence>
          </TryEachItem>
        </Sequence>
        <Sequence name="give up">
          <ForceSuccess>
            <SubTree ID="go-home" workspace="{workspace}"/>
          </ForceSuccess>
          <SelectTarget workspace="{workspace}" objects="{object}" place="{place}" target="{target}"/>
        </Sequence>
      </Fallback>
      <BuildOctree workspace="{workspace}" focus="{target}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="find-object">
      <input_port name="object" type="std::string">library names, separated by ;</input_port>
      <input_port name="place" type="std::string" default="">the place to search</input_port>
      <input_port name="destination" type="std::string" default="tray">the place that the object will go to</input_port>
      <input_port name="defer" type="bool" default="false">leave the destination's frame for find-grasp to measure</input_port>
      <output_port name="workspace"/>
      <output_port name="target"/>
    </SubTree>
  </TreeNodesModel>
</root>
