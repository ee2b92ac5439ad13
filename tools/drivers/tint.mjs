// node tint.mjs FOLDER: validate each shader module in a folder with Tint, on Dawn's back end that needs no driver.
import fs from 'fs';
import path from 'path';
import {create} from 'webgpu';

const gpu = create(['backend=null']);
const device = await (await gpu.requestAdapter()).requestDevice({requiredFeatures: ['clip-distances']});
const files = fs.readdirSync(process.argv[2]).map(name => path.join(process.argv[2], name));
let refused = 0;
for (const file of files) {
    device.pushErrorScope('validation');
    const {messages} = await device.createShaderModule({code: fs.readFileSync(file, 'utf8')}).getCompilationInfo();
    if (await device.popErrorScope()) refused++;
    for (const {type, lineNum, message} of messages) console.log(`${file}:${lineNum}: ${type}: ${message}`);
}
console.log(`Tint accepted ${files.length - refused} of ${files.length} shader modules`);
process.exit(refused || !files.length ? 1 : 0);
