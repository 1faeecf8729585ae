// A node-opcua server with one turbine. Usage: node opcua_server.js PORT FOLDER
// FOLDER holds server.pem, server.key and the one trusted client.der. It prints "ready", then each write.
const fs = require("fs");
const path = require("path");
const opcua = require("node-opcua");

const [port, folder] = process.argv.slice(2);
const inFolder = (name) => path.join(folder, name);

async function main() {
  const trust = new opcua.OPCUACertificateManager({ rootFolder: inFolder("pki") });
  await trust.initialize();
  await trust.trustCertificate(Buffer.from(fs.readFileSync(inFolder("client.der"))));
  const server = new opcua.OPCUAServer({
    port: Number(port),
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    serverInfo: { applicationUri: "urn:test:server" },
    certificateFile: inFolder("server.pem"),
    privateKeyFile: inFolder("server.key"),
    serverCertificateManager: trust,
    userCertificateManager: trust,
    securityModes: [opcua.MessageSecurityMode.None, opcua.MessageSecurityMode.SignAndEncrypt],
    securityPolicies: ["None", "Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"].map(
      (name) => opcua.SecurityPolicy[name],
    ),
    serverCapabilities: { operationLimits: { maxNodesPerRead: 3 } },
    userManager: { isValidUser: (name, password) => name === "operator" && password === process.env.PEER_PASSWORD },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  const names = space.registerNamespace("urn:test:turbines");
  const turbine = names.addObject({ organizedBy: space.rootFolder.objects, browseName: "WTG1" });
  const add = (name, dataType, value, status = "Good") => {
    const node = names.addVariable({ componentOf: turbine, nodeId: `s=${name}`, browseName: name, dataType });
    node.setValueFromSource({ dataType, value }, opcua.StatusCodes[status]);
    node.on("value_changed", (written) => {
      const mode = opcua.MessageSecurityMode[Object.values(server.engine._sessions)[0].channel.securityMode];
      console.log(`written ${name} ${opcua.DataType[written.value.dataType]} ${written.value.value} ${mode}`);
    });
  };
  add("W", "Float", 1500000);
  add("TurSt", "Int32", 2);
  add("Wind", "Double", 9, "UncertainLastUsableValue");
  add("Pitch", "Double", 0, "BadSensorFailure");
  add("DmdW", "Float", 0);
  add("Steps", "UInt16", 0);
  await server.start();
  console.log("ready");
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
