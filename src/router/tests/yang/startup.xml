<config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">
  <interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces" xmlns:iana="urn:ietf:params:xml:ns:yang:iana-if-type">
    <interface><name>eth0</name><type>iana:ethernetCsmacd</type></interface>
    <interface><name>eth1</name><type>iana:ethernetCsmacd</type></interface>
  </interfaces>
  <routing xmlns="urn:ietf:params:xml:ns:yang:ietf-routing">
    <control-plane-protocols>
      <control-plane-protocol>
        <type xmlns:ospf="urn:ietf:params:xml:ns:yang:ietf-ospf">ospf:ospfv2</type>
        <name>four</name>
        <ospf xmlns="urn:ietf:params:xml:ns:yang:ietf-ospf">
          <areas>
            <area>
              <area-id>0.0.0.0</area-id>
              <interfaces>
                <interface><name>eth0</name><cost>10</cost></interface>
                <interface><name>eth1</name></interface>
              </interfaces>
            </area>
          </areas>
        </ospf>
      </control-plane-protocol>
      <control-plane-protocol>
        <type xmlns:ospf="urn:ietf:params:xml:ns:yang:ietf-ospf">ospf:ospfv3</type>
        <name>six</name>
        <ospf xmlns="urn:ietf:params:xml:ns:yang:ietf-ospf">
          <areas>
            <area>
              <area-id>0.0.0.0</area-id>
              <interfaces>
                <interface><name>eth0</name><cost>11</cost></interface>
                <interface><name>eth1</name></interface>
              </interfaces>
            </area>
          </areas>
        </ospf>
      </control-plane-protocol>
      <control-plane-protocol>
        <type xmlns:isis="urn:ietf:params:xml:ns:yang:ietf-isis">isis:isis</type>
        <name>backbone</name>
        <isis xmlns="urn:ietf:params:xml:ns:yang:ietf-isis">
          <level-type>level-2</level-type>
          <area-address>49.0002</area-address>
          <interfaces>
            <interface><name>eth0</name><metric><level-2><value>12</value></level-2></metric></interface>
            <interface><name>eth1</name><metric><value>25</value></metric></interface>
          </interfaces>
        </isis>
      </control-plane-protocol>
    </control-plane-protocols>
  </routing>
</config>
